"""The row sketch: one definition, which a server, a local reader or a saved file can supply.

`scheme` says what two sides must agree on, and `supplier` what each side answers. To add a side:

- an engine that speaks SQL subclasses `sql.SketchSQL`, which its dialect's ``sketch_sql``
  returns. `server.ServerSupplier` runs the statements;
- a side whose hashes are here subclasses `hashed.HashedSupplier`, and yields them;
- any other, such as Spark, subclasses `supplier.Supplier`, or only fills a `row_sketch.RowSketch`.

`unsketch.compare.candidates.in_database.search` takes any two suppliers to the rows that differ.
"""
