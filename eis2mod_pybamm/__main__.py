from eis2mod_pybamm.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
