"""``python -m nfpr`` is the ``nfpr`` command."""

from nfpr.cli import main

if __name__ == "__main__":
    main()
