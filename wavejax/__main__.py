from wavejax.cli.app import main

main()
