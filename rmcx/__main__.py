from rmcx.cli import main

main()
