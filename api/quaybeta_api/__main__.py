from quaybeta_api.cli import main

main()
