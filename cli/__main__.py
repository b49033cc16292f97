from gridform.cli.app import main

main()
