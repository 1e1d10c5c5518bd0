"""`python -m treecrg`."""

from treecrg.cli.main import run

if __name__ == "__main__":
    run()
