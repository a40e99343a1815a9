// The results as a region, with a point for each column, and what its rows show to be wrong.
#pragma once

#include "measure/mask_regions.hpp"
#include "measure/quantities.hpp"

namespace entrospec::measure {

/// Of the rows: fewer that fall short are not worth a warning.
inline constexpr double notable_share = 0.05;

struct Column {
  std::string name;
  std::function<double(std::size_t row)> value;
};

/// They are worked out as they are read. `sums` has the rows of each region. Without `adjustments`,
/// it is a trial.
io::Region evaluated(const Quantities& quantities, const std::vector<io::Region>& sums,
                     const std::shared_ptr<const Adjustments>& adjustments,
                     const std::vector<Column>& further = {});

/// With the number and the size of each region before its quantities.
io::Region with_region_columns(const io::Region& values, const MaskRegions& regions);

/// Of areas and totals that are weak, of areas far below 0, and of missing errors.
std::vector<std::string> warnings_from_rows(const Spec& spec, const Quantities& quantities,
                                            const io::Region& values);

/// What a trial says of one quantity. Both tables have `columns` values in a row. The truth's
/// errors are those of the loadings.
struct TrialVerdict {
  TrialVerdict(const std::vector<double>& truth, const std::vector<double>& found,
               std::size_t columns, std::size_t quantity);

  double widening = 1, slope = NAN;
};

}  // namespace entrospec::measure
