from docs.make_keys import PAGE, page
from scenarios import limits


def test_the_page_of_keys_is_up_to_date():
    assert PAGE.read_text(encoding="utf-8") == page(), "Run: python docs/make_keys.py"


def test_the_manual_states_every_limit():
    table = PAGE.with_name("limits.md").read_text("utf-8").partition("## The size of inputs")[2]
    for name, limit in vars(limits).items():
        if name.startswith("MOST_"):
            figure = f"{limit // 2**20} MiB" if name.endswith("BYTES") else f"{limit:,}"
            assert f"| {figure} |" in table, name
