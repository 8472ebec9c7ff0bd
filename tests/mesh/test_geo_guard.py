import pytest

from lsfem_dolfinx.case.readers.meshes.geo_guard import vet
from lsfem_dolfinx.errors import InputError


@pytest.mark.parametrize(
    "script",
    [
        'SystemCall "true";',
        "System'true';",
        'NonBlockingSystemCall "true";',
        'OnelabRun("a", "true");',
        'Include "a.geo";',
        'Merge "a.msh";',
        'v() = ShapeFromFile("a.step");',
        'x() = ListFromFile("a.txt");',
        'Save "a.msh";',
        'Print "a.png";',
        'CreateDir "a";',
        'Printf("a") > "a.txt";',
        'Printf("a;) %g", (1 > 0)) /* ; */\n >> "a.txt";',
        'Printf("%n", 1);',
        'General . /**/ LogFileName = "a.txt";',
        'Field[1] = ExternalProcess; Field[1].CommandLine = "true";',
        'Field[1] = Structured; Field[1].FileName = "a";',
        'Solver.Executable0 = "true";',
        "Plugin(Crack).Run;",
        'S2N[StrCat("Sys", "tem")] "true";',
        's = GetEnv("HOME");',
        "Exit;",
        'a = "//"; Include "a.geo";',
        'a = "/*"; Include "a.geo"; b = "*/";',
        'a = "\\"; Include "a.geo"; b = "\\";',
        "a = '\"'; Include 'a.geo'; b = '\"';",
        '// "\nInclude "a.geo"; // "',
        '/* /* */ Include "a.geo"; // */',
        'Mesh 2Save "a.msh";',
        "If(0) a = \"EndIf Include 'a.geo';\"; EndIf",
        "If(0) a = \"EndIf Printf('a') > 'a.txt';\"; EndIf",
        'a = "' + " " * 1023 + "; Include 'a.geo';\";",
        "a = \"\0; Include 'a.geo';\";",
        'a = "never closed',
        "/* never closed",
    ],
)
def test_a_script_that_does_more_than_describe_is_refused_with_its_line(script):
    with pytest.raises(InputError, match=r"^line [34]: "):
        vet("/* two\nlines */ h = 1;\n" + script)


@pytest.mark.parametrize(
    "script",
    [
        '// Save "a.msh"; it\'s off\n/* Include "b.geo"; */',
        'Physical Curve("System inlet") = {1};',
        "Mesh.SaveAll = 1; Print.Width = 3; SaveMe = 2; my_Merge = 3;",
        'Printf("%g > 0", a > 0); If (a > 1) b = 2; EndIf',
        'For i In {1:3} Physical Curve(Sprintf("Return %g", i)) = {i}; EndFor',
    ],
)
def test_harmless_mentions_pass(script):
    assert vet(script).count("\n") == script.count("\n") + 2


def test_gmsh_never_sees_a_comment():
    assert "Save" not in vet('a = 1; // Save "x";\n/* Save "y"; */ b = "// kept";')
    assert '"// kept"' in vet('b = "// kept";')
