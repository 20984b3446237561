"""The entry point of the `wavejax` command."""

import gc


def main() -> None:
    # Importing and tracing make many objects and little garbage; collecting it costs a fifth of the start.
    gc.set_threshold(500_000)
    from wavejax.cli.app import start

    start()


if __name__ == "__main__":
    main()
