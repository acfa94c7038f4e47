from porobayes.cli import main

main()
