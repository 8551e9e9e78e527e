"""Both sets of tables for the circuit passes: quality, then speed."""

import placement_quality
import placement_speed

if __name__ == "__main__":
    placement_quality.main()
    print()
    placement_speed.main()
