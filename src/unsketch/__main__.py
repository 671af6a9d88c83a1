from unsketch.cli.app import main

main()
