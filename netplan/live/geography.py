"""What lies under a click on the live map, and which links are in view."""

import numpy as np
import shapely

from netplan.case.case import Case, study_of
from netplan.reports.atlas import Atlas
from netplan.reports.names import link_names, region_names
from spatial.arrays import Floats, Ints


class Geography:
    """A case's atlas, with the names and spatial indexes of its links and regions. All tabs share one."""

    def __init__(self, case: Case) -> None:
        study = study_of(case)
        study.investment_for("the live map")
        self.study = study
        self.atlas = Atlas(study)
        self.region_names = region_names(study).to_numpy(object)
        self.link_names = link_names(study).to_numpy(object)
        self.sites = study.regions.index.get_indexer(study.sites)
        """The positions, among the regions, of those that take part in the economy."""
        self._lines = shapely.STRtree(shapely.linestrings(self.atlas.links))
        self._shapes = None if self.atlas.outlines is None else shapely.STRtree(study.shapes)

    def link_at(self, point: Floats) -> int:
        """The link that is nearest to a point."""
        return int(self._lines.nearest(shapely.points(point)))

    def region_at(self, point: Floats, lived_in: bool) -> int:
        """The region whose shape holds a point, or else the nearest. With `lived_in`, only sites count."""
        among = self.sites if lived_in else np.flatnonzero(np.isfinite(self.atlas.regions).all(1))
        if self._shapes:
            holding = self._shapes.query(shapely.points(point / self.atlas.squeeze), "intersects")
            holding = np.intersect1d(holding, among)
            if len(holding):
                return int(holding[0])
        return int(among[np.linalg.norm(self.atlas.regions[among] - point, axis=1).argmin()])

    def links_within(self, corners: Floats) -> Ints:
        """The links that may cross a box, given by its lower left and upper right corners."""
        return self._lines.query(shapely.box(*corners.ravel()))
