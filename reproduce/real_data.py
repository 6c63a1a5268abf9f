"""Whether a study's real data can be had."""


def available(*loaders):
    """Try loaders of ``ps.datasets``, and say why if one finds no file and cannot download it."""
    try:
        for loader in loaders:
            loader()
    except ConnectionError as error:
        print(f"Not run: {error}", flush=True)
        return False
    return True
