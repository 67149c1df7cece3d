"""The real recordings that the benchmarks read: where each comes from, and where it is kept.

None is part of qpack, and each keeps its own licence. `python -m benchmarks.fetch` gets them.
"""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.harness import BUILD

FOLDER = BUILD / "data"
RECORDING = "physics/cubes.npz"

#: The `checksum_of_arrays` of the recording that the documented figures come from.
RECORDING_SHA256 = "dddbc183c2e7e3cb675427bf097d9f414ce0f1ef87e0b52255e409085952392e"

CMU = "Carnegie Mellon's database, in Bruce Hahne's conversion; free for research and commerce"

#: The words in which that database asks to be acknowledged.
CMU_ACKNOWLEDGEMENT = (
    "The data used in this project was obtained from mocap.cs.cmu.edu. "
    "The database was created with funding from NSF EIA-0196217."
)


@dataclass(frozen=True)
class PublicFile:
    """A file at one commit of a GitHub repository, and its name in our folder."""

    name: str
    repository: str
    commit: str
    path: str
    sha256: str
    credit: str


CLIPS = (
    PublicFile(
        name="bvh/bandai_kick.bvh",
        repository="BandaiNamcoResearchInc/Bandai-Namco-Research-Motiondataset",
        commit="74ead3ba1ae4696404e6086233779f60de8bf9ef",
        path="dataset/Bandai-Namco-Research-Motiondataset-1/data/dataset-1_kick_normal_001.bvh",
        sha256="1194a1dae534ee065d4e6eed68c21d7437b1bb81d15754bcabef32185b200911",
        credit="Bandai Namco Research Inc.; CC BY-NC 4.0, for non-commercial use only",
    ),
    PublicFile(
        name="bvh/cmu_01_01_jumps.bvh",
        repository="assimp/assimp",
        commit="21bea12f1278090c09a94c39ca090d9fb458ccd9",
        path="test/models/BVH/01_01.bvh",
        sha256="1d9ee909452ee62784306545cf1fcd634243db1173e0c90cecbed793e50361a8",
        credit=CMU,
    ),
    PublicFile(
        name="bvh/cmu_05_11_dance.bvh",
        repository="themadcreator/seen",
        commit="d8946b3b97b9814e78f79334b9fd6349b9022289",
        path="site/assets/05_11.bvh",
        sha256="49f6f3e01a0eab15bfb369727c19504785596e323814ca9a633cee57d6f2f23c",
        credit=CMU,
    ),
    PublicFile(
        name="bvh/cmu_102_01_run.bvh",
        repository="yuki-koyama/blender-cli-rendering",
        commit="971a698a6f603de3a5719e2fc90a799b4f3678a9",
        path="assets/motion/102_01.bvh",
        sha256="0a72be2f21d76c6255fd7b95f41d6579093b11e0509ab5e615da06dd3e85480c",
        credit=CMU,
    ),
    PublicFile(
        name="bvh/cmu_12_01_walk.bvh",
        repository="VictorS-67/pybvh",
        commit="22a3b51f58e361ee6ac20731a567e0f89dc6aff5",
        path="bvh_data/cmu_12_01_walk.bvh",
        sha256="14b0b93891225d3589c6e495a901d388952ab078776adff6c5d10b09c7416d88",
        credit=CMU,
    ),
    PublicFile(
        name="bvh/fair_zombie.bvh",
        repository="facebookresearch/AnimatedDrawings",
        commit="74ee7f0039adab0c6c6ebfcb2f9bac9c218e6747",
        path="examples/bvh/fair1/zombie.bvh",
        sha256="a3b5dbc1138b1990d5448241a0a58d933674458e3a842f432e0f968be25b0592",
        credit="Meta; MIT, as its repository",
    ),
    PublicFile(
        name="bvh/freebvh_colon_names.bvh",
        repository="20tab/bvh-python",
        commit="b7e00585aef1c9577831ee08aa5e33553b329cc0",
        path="tests/test_freebvh.bvh",
        sha256="2086d3b1760ebe7c73765e7dbfe4848a9c0509223f732f58ee0e49df9beeb748",
        credit="20tab; MIT, as its repository, which does not say where the motion is from",
    ),
    PublicFile(
        name="bvh/mass_backflip.bvh",
        repository="lsw9021/MASS",
        commit="e44c2ef184cb55d45afd16b000414c84092ae18e",
        path="data/motion/backflip.bvh",
        sha256="26781e6b17183d0701431bb5c03e18af32ad937aef555f39f6b8d501b4ac805c",
        credit="The MASS authors; Apache-2.0, as its repository",
    ),
    PublicFile(
        name="bvh/pybvh_mixed_orders.bvh",
        repository="VictorS-67/pybvh",
        commit="22a3b51f58e361ee6ac20731a567e0f89dc6aff5",
        path="bvh_data/bvh_test1.bvh",
        sha256="1250f3915bca2fb771bd59ee4599e3130e08455b8451bebb48bb47a21912793f",
        credit="The pybvh authors; MIT, as its repository",
    ),
    PublicFile(
        name="bvh/rokoko_dance.bvh",
        repository="facebookresearch/AnimatedDrawings",
        commit="74ee7f0039adab0c6c6ebfcb2f9bac9c218e6747",
        path="examples/bvh/rokoko/jesse_dance.bvh",
        sha256="37a18f9e59168b14b1567dc16b75b5092b75fe91ef1417e50b742c37fcef02c9",
        credit="Meta; MIT, as its repository",
    ),
)

MODELS = (
    PublicFile(
        name="gltf/Rogue.glb",
        repository="KayKit-Game-Assets/KayKit-Character-Pack-Adventures-1.0",
        commit="672074b73ba276876a19e8816ecdc5241817ab47",
        path="addons/kaykit_character_pack_adventures/Characters/gltf/Rogue.glb",
        sha256="e825437cd4d2ee9c1960b517a74a69101e33eb409ae7fa8cedc7134a998fbb7d",
        credit="Kay Lousberg; CC0",
    ),
    PublicFile(
        name="gltf/AnimatedMorphCube.glb",
        repository="sbtron/glTF-Sample-Models",
        commit="54e8526ddf5f0bd1b075fadb7f42b63ce88c3da1",
        path="2.0/AnimatedMorphCube/glTF-Binary/AnimatedMorphCube.glb",
        sha256="956f50b0bb2d4654f8a53287791184b9aa7b2e7f930e72fc4d2a38c71839ac64",
        credit="Howard Wolosky; CC0",
    ),
    PublicFile(
        name="gltf/CesiumMan.glb",
        repository="sbtron/glTF-Sample-Models",
        commit="54e8526ddf5f0bd1b075fadb7f42b63ce88c3da1",
        path="2.0/CesiumMan/glTF-Binary/CesiumMan.glb",
        sha256="d3868164b6d5df6f097b2ee3e056c572ebcf064d064016429a4f1ce66e4a58c8",
        credit="Cesium; CC BY 4.0",
    ),
    PublicFile(
        name="gltf/RiggedFigure.gltf",
        repository="sbtron/glTF-Sample-Models",
        commit="54e8526ddf5f0bd1b075fadb7f42b63ce88c3da1",
        path="2.0/RiggedFigure/glTF-Embedded/RiggedFigure.gltf",
        sha256="4cc33989d7d624bb427abf534cf057c1c8d225032c9795fd7636c38f306d245d",
        credit="Cesium; CC BY 4.0",
    ),
    PublicFile(
        name="gltf/Fox/Fox.gltf",
        repository="google/draco",
        commit="47238930f698250f474163e1a29d77858aa5c158",
        path="testdata/Fox/glTF/Fox.gltf",
        sha256="d87f22830588010d04289c7ab791fb69bdeed6094547cc2cad50fb0eb7785112",
        credit="PixelMannen, @tomkranis, @AsoboStudio and @scurest; CC BY 4.0",
    ),
    PublicFile(
        name="gltf/Fox/Fox.bin",
        repository="google/draco",
        commit="47238930f698250f474163e1a29d77858aa5c158",
        path="testdata/Fox/glTF/Fox.bin",
        sha256="4050fc1de05e0df21e4a8b1c2ae50a358efb82efeb32067ea8c01cd5c0d3c56f",
        credit="PixelMannen, @tomkranis, @AsoboStudio and @scurest; CC BY 4.0",
    ),
    PublicFile(
        name="gltf/Fox/Texture.png",
        repository="google/draco",
        commit="47238930f698250f474163e1a29d77858aa5c158",
        path="testdata/Fox/glTF/Texture.png",
        sha256="61c8b109ee7f8bf262791933380fafb1465f7b51cbe6472c2d21eff0b31f83a1",
        credit="PixelMannen, @tomkranis, @AsoboStudio and @scurest; CC BY 4.0",
    ),
    PublicFile(
        name="gltf/InterpolationTest/InterpolationTest.gltf",
        repository="google/draco",
        commit="47238930f698250f474163e1a29d77858aa5c158",
        path="testdata/InterpolationTest/glTF/InterpolationTest.gltf",
        sha256="bc9dc9a647df98b914301d19739662a58033a1106d6353b4a9ceeada8051232b",
        credit="Khronos; CC0",
    ),
    PublicFile(
        name="gltf/InterpolationTest/interpolation.bin",
        repository="google/draco",
        commit="47238930f698250f474163e1a29d77858aa5c158",
        path="testdata/InterpolationTest/glTF/interpolation.bin",
        sha256="4ddf40a38d80cf8b5700b8c0de941387f1b9d5f36ba90228c10c960edaf788d6",
        credit="Khronos; CC0",
    ),
    PublicFile(
        name="gltf/InterpolationTest/l.jpg",
        repository="google/draco",
        commit="47238930f698250f474163e1a29d77858aa5c158",
        path="testdata/InterpolationTest/glTF/l.jpg",
        sha256="8fe5edebe98b4879af7985d7499af45e5cba8305786078e74b6184c2ba33b422",
        credit="Khronos; CC0",
    ),
)


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def has_checksum(path: Path, sha256: str) -> bool:
    return path.is_file() and checksum(path.read_bytes()) == sha256


def checksum_of_arrays(recording: Mapping[str, np.ndarray]) -> str:
    """Hash a physics recording's values, as the bytes of its file depend on zlib's version."""
    arrays = (recording["position"], recording["rotation"])
    return checksum(b"".join(array.astype("<f4").tobytes() for array in arrays))


def find(*names: str) -> list[Path]:
    """Return these files of QPACK_CORPUS or else of FOLDER; or none, if any is missing."""
    folder = Path(os.environ.get("QPACK_CORPUS") or FOLDER)
    paths = [folder / name for name in names]
    missing = [path for path in paths if not path.is_file()]
    if missing:
        print(f"  skipped: there is no {missing[0]}")
        print(f"  `make bench-data` fills {FOLDER}, which is read when QPACK_CORPUS is unset")
        return []
    return paths
