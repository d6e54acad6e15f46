"""What a platform would be built from."""

from mersar.config.keys import FOLLOWERS, Config, has_memory


def built_search(config: Config) -> str:
    """A follower, "tree" or "binary". The model keeps a binary tree in memory, which nobody would build."""
    search = config.search
    if search.tree in FOLLOWERS:
        return search.tree
    return "tree" if has_memory(config) and (search.tree != "binary" or search.image) else "binary"
