import re
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "wavejax"
LAYERS = [
    {"numerics"},
    {"waves", "progress"},
    {"theories", "extras"},
    {"fitting"},
    {"batching", "surroundings", "design_cases", "io", "plot"},
    {"cli", "__main__", "__init__"},
]


def test_imports_point_one_way():
    rank = {name: i for i, layer in enumerate(LAYERS) for name in layer}
    upward = [
        (str(path), imported)
        for path in PACKAGE.rglob("*.py")
        for imported in re.findall(r"(?:from|import) wavejax\.(\w+)", path.read_text(encoding="utf-8"))
        if rank[imported] > rank[path.relative_to(PACKAGE).parts[0].removesuffix(".py")]
    ]
    assert upward == []
