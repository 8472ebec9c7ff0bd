import sys
from pathlib import Path

# pytest's importlib mode leaves this folder, and so `mesh_checks`, off the path.
sys.path.append(str(Path(__file__).parent))
