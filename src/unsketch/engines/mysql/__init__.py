"""MySQL and MariaDB."""

from unsketch.tables.databases import EngineDeclaration

ENGINE = EngineDeclaration(
    title="MySQL",
    session=f"{__name__}.session:MySQLSession",
    schemes=("mysql", "mariadb"),
    connections=("pymysql.Connection",),
    vendors=("mysql", "mariadb"),
    other_drivers=f"{__name__}.other_drivers:GenericMySQLSession",
)
