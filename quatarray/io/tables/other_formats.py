"""Text that people take for a table of rotations over time. Asked only once it has failed to be read as one."""

import re

_NO_SERIES = "which is not a time series"
_NUMBER = r"[-+.\de]+"
_FORMATS = {
    r"#\s*(Image list with two lines of data per image|POINTS2D\[\])": f"COLMAP's list of images, {_NO_SERIES}",
    rf"\A\d+( {_NUMBER}){{7}} \d+ \S+\.(jpe?g|png|tiff?)\n(({_NUMBER} {_NUMBER} -?\d+ ?)+|\n)": (
        f"COLMAP's list of images, {_NO_SERIES}"
    ),
    r"#\s*(3D point|Camera) list with one line of data": f"COLMAP's list of points or cameras, {_NO_SERIES}",
    r"\A# Bundle file": f"a Bundler reconstruction, {_NO_SERIES}",
    r"\ANVM_V3": f"a VisualSFM reconstruction, {_NO_SERIES}",
    r"^(VERTEX|EDGE)_SE3": f"a g2o pose graph, {_NO_SERIES}",
    r"\Aply\nformat ": f"a PLY mesh or point cloud, {_NO_SERIES}",
    r"\A# \.PCD": f"a PCD point cloud, {_NO_SERIES}",
    r"^\s*BEGIN\s+Ephemeris": "an STK ephemeris, which holds no attitude",
    r"\A\s*CCSDS_O[EPMC]M_VERS": "a CCSDS orbit message, which holds no attitude",
    r"\A\s*CCSDS_A[PC]M_VERS": "a CCSDS APM or ACM: export it as an AEM",
    r"\A\s*<(\?xml|!doctype|html)": "XML or HTML: export a table from it",
    r'\A\s*(\[\s*)?\{\s*"': "JSON, but not glTF: export a table from it",
    r"\Aversion https://git-lfs": "a Git LFS pointer: fetch the file itself",
}


def other_format(text: bytes) -> str | None:
    start = text[:1000].decode(errors="replace")
    return next((what for sign, what in _FORMATS.items() if re.search(sign, start, re.IGNORECASE | re.MULTILINE)), None)
