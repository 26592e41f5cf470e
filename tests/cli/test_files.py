"""The reading options, maps and notices, in the commands that take files."""

from pathlib import Path

import pytest

from tests.formats.samples import FILES, GMNS, MAP, OCCUPANCY, OPEN_RMF, RESULT, image


def test_solve_and_check_take_an_occupancy_map(cli, write):
    Path("floor.pgm").write_bytes(image([[254] * 6] * 2))
    given = [write("floor.yaml", OCCUPANCY), "--cell", 1, "--starts", "0,0", "--targets", "2,0"]
    (stats,) = cli("solve", *given, "--output", "plan.csv", "--json").objects
    assert (stats["nodes"], stats["moves"], stats["length"]) == (3, 2, 2)
    assert "legal and optimal" in cli("check", *given, "plan.csv").out


def test_a_notice_goes_to_standard_error(cli, write):
    solved = cli("solve", write("nav.yaml", OPEN_RMF), "--starts", "L1/A", "--targets", "L2/D")
    assert (solved.status, "nav.yaml: a lift ride" in solved.err) == (0, True)


def test_a_result_is_its_own_instance(cli, write):
    write("yard.map", MAP)
    assert (
        cli("check", write("result.txt", RESULT), "result.txt", "--json").objects[0]["moves"] == 2
    )


@pytest.mark.queue
def test_run_reads_a_folder_and_passes_over_the_parts_of_other_files(cli, write):
    write("in/link.csv", GMNS.replace(",10\n", ",-1\n", 1))
    write("in/node.csv", "node_id,x_coord,y_coord")
    write("in/geometry.csv", 'geometry_id,geometry\n1,"LINESTRING (0 0, 1 1)"\n')
    write("in/~$words.xlsx", "Excel's note of who has the workbook open")
    write("in/path.json", {"edges": [[1, 2], [2, 3]], "lengths": [2, 3]})
    Path("in/floor.pgm").write_bytes(image([[254]]))
    Path("in/words.xlsx").write_bytes(FILES["lanes.xlsx"][0])
    options = ["--starts", 3, "--targets", 1, "--direction", "two-way", "--by-length"]
    ran = cli("run", "in", *options, "--workers", 1, "--json")
    links, path, words = ran.objects
    assert links["error"].startswith("in/link.csv:2: The edge from 1 to 2 has '-1' as its length")
    assert path["stats"]["length"] == 5
    assert "The nodes are 'A' and 'D'" in words["error"]
    assert "Passing over" not in ran.err
