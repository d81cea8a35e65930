"""Mean proven gaps of the default method on PSPLIB, through the library.

python benchmarks/psplib.py DATA/psplib
python benchmarks/psplib.py DATA/psplib --sets j30 --stride 10 --time-limit 2
"""

import re
from pathlib import Path
from statistics import fmean

from harness import argument_parser, percent, print_header, print_row

import orepass
from storage import read_design

STRIDE = {"j30": 1, "j120": 10}
SECONDS = {"j30": 5, "j120": 10}
MODES = ("renewable", "cumulative")
TARGET = {"j30": (0.003, 0.0005), "j120": (0.015, 0.003)}
BEST_IN_PAPER = {"j30": (0.0077, 0.0020), "j120": (0.0281, 0.0053)}


def in_order(folder: Path) -> list[Path]:
    """By parameter set and then instance, so that a stride of ten takes one file of each set."""
    return sorted(folder.glob("*.sm"), key=lambda file: [int(number) for number in re.findall(r"\d+", file.stem)])


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("folder", type=Path, help="holds j30/ and j120/")
    parser.add_argument("--sets", nargs="+", choices=list(STRIDE), default=list(STRIDE))
    parser.add_argument("--modes", nargs="+", choices=MODES, default=MODES)
    parser.add_argument("--stride", type=int, help="take every n-th file; default: all of J30, a tenth of J120")
    parser.add_argument("--time-limit", type=float, help="per file; default: 5 s for J30, 10 s for J120")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    columns = "Set,Resources,Files,Limit s,Mean gap,Target,Paper's best,Worst gap,Mean NPV,Mean s,Longest s"
    print_header(*columns.split(","))
    for name in arguments.sets:
        files = in_order(arguments.folder / name)[:: arguments.stride or STRIDE[name]]
        if not files:
            parser.error(f"{arguments.folder / name} holds no .sm files")
        settings = orepass.Settings(time_limit=arguments.time_limit or SECONDS[name], workers=arguments.workers)
        for mode in arguments.modes:
            results = [orepass.solve(read_design(file, {"resource_mode": mode}).problem(), settings) for file in files]
            gaps, seconds = [result.gap for result in results], [result.seconds for result in results]
            print_row(
                name.upper(),
                mode,
                len(files),
                f"{settings.time_limit:g}",
                percent(fmean(gaps), 3),
                percent(TARGET[name][MODES.index(mode)]),
                percent(BEST_IN_PAPER[name][MODES.index(mode)]),
                f"{percent(max(gaps))} ({files[gaps.index(max(gaps))].stem})",
                f"{fmean(result.npv for result in results):.4f}",
                f"{fmean(seconds):.1f}",
                f"{max(seconds):.1f}",
            )


if __name__ == "__main__":
    main()
