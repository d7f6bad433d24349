from symline.cli import main

main()
