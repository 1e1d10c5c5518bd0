"""`python -m treecrg`."""

from treecrg.cli import run

if __name__ == "__main__":
    run()
