"""Reading back the names that `tier_name` gives."""

from orchestrator.segmentation import Segmentation, Tier, tier_name


def tiers_at(segmentation: Segmentation, level: str) -> dict[str | None, Tier]:
    """The tiers of one level, such as "phones", by speaker. A tier that names no speaker is under None."""
    suffix = tier_name("", level)
    return {
        None if name == level else name.removesuffix(suffix): tier
        for name, tier in segmentation.tiers.items()
        if name == level or name.endswith(suffix)
    }
