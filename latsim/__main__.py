from latsim.cli import main

main()
