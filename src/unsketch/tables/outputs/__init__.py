"""The check that no output would destroy data. `stores.writing` does the writing."""
