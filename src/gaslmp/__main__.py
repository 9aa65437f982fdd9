from gaslmp.cli import main

main()
