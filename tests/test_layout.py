import grimp


def is_collected(module):
    return module.rpartition(".")[2].startswith(("test_", "conftest"))


def test_no_module_imports_from_a_test_module_or_a_conftest():
    graph = grimp.build_graph("tests", cache_dir=None)
    collected = list(filter(is_collected, graph.modules))
    importers = {module: graph.find_modules_that_directly_import(module) for module in collected}

    assert __name__ in collected
    assert not {module: by for module, by in importers.items() if by}, "Move it to a helper module."
