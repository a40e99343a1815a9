// --method me, where its settings are left open. Each spectrum gets the fixed run whose result lies
// nearest to the default's, so giving those settings repeats it.
#pragma once

#include <functional>

#include "filter/filtered_rows.hpp"

namespace entrospec {

/// For one thread. It takes some spectra, and the default's result for them with its errors.
template <class Real>
using SettingsPicker = std::function<FilteredRows<Real>(const std::vector<Real>& input,
                                                        const FilteredRows<Real>& guides)>;

template <class Real>
SettingsPicker<Real> make_settings_picker(std::size_t points, const Options& options,
                                          const NoiseModel& noise);

/// `guide` runs `guide_options(options)`. It is returned itself unless the options pick settings.
template <class Real>
std::shared_ptr<Engine<Real>> picking_paper_settings(std::shared_ptr<Engine<Real>> guide,
                                                     std::size_t points, const Options& options,
                                                     const NoiseModel& noise);

}  // namespace entrospec
