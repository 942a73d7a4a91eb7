"""What import-linter's contracts cannot say about the package's files."""

import grimp
import networkx as nx


def test_no_files_import_each_other_in_a_circle():
    package = grimp.build_graph("shmcontract", exclude_type_checking_imports=True, cache_dir=None)
    imports = nx.DiGraph({name: package.find_modules_directly_imported_by(name) for name in package.modules})
    assert len(imports) > 100
    assert [files for files in nx.strongly_connected_components(imports) if len(files) > 1] == []
