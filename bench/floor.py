"""The floor of an Euler run: the time to draw its normals and do nothing with them."""

from concurrent.futures import ThreadPoolExecutor

import hawkesfield as hf

LANES = 16


def normals_alone(count: int, threads: int) -> None:
    rows, code = count // LANES // threads, hf.build_info().instruction_set
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(hf._core.draw_normals, [rows] * threads, [code] * threads))
