#include <fmt/format.h>
#include <fmt/ranges.h>

#include "measure/findings.hpp"

namespace entrospec::measure {
namespace {

/// In errors of one spectrum. Where the mean's total is further from 0, a spectrum that is 0
/// throughout is no chance.
constexpr double least_total_significance = 5;

std::string source_of_shifts(const MeasuredRegion& measured) {
  const PixelShifts& shifts = measured.model->shifts;
  if (!measured.has_own_shifts) return ", as another region shows that";
  if (!shifts.refinement) return "";
  return fmt::format(
      fmt::runtime(shifts.found ? ", which the lines corrected by up to {:.2g}"
                                : ", of up to {:.2g}, which only the fitted lines showed"),
      shifts.refinement->largest());
}

bool has_dead_spectra(const RegionModel& model) {
  const Eigen::ArrayXd mean =
      Eigen::ArrayXd::Map(model.bridged_mean.data(), std::ssize(model.bridged_mean));
  return model.blank_spectra > 0 &&
         !(std::abs(mean.sum()) <=
           least_total_significance * std::sqrt(model.noise.usual_variances(mean).sum())) &&
         static_cast<double>(model.blank_spectra) < model.spectra;
}

}  // namespace

void judge_region(const Spec& spec, const MeasuredRegion& measured, const OfferedRegion& region,
                  Measurement& found) {
  std::vector<std::string> all;
  for (std::size_t f = 0; f < spec.features.size(); ++f) {
    if (found.places[f].region == measured.plan.region)
      all.push_back(io::excerpt(spec.features[f].name));
  }
  const std::string names = fmt::format("{}", fmt::join(all, ", "));
  const RegionModel& model = *measured.model;
  const std::optional<double> energy = region.described.conditions.acquisition.pass_energy;
  if (!region.title.empty())
    found.notes.push_back(
        fmt::format("measured {} in {}{}", names, region.title,
                    energy ? fmt::format(", at a pass energy of {:.6g} eV", *energy) : ""));
  if (model.shifts.any())
    found.notes.push_back(fmt::format("for {}, each spectrum was measured without its shift{}",
                                      names, source_of_shifts(measured)));
  if (model.noise.takes_files_word())
    found.notes.push_back(fmt::format(
        "the errors of {} are those of counting, as the file states its signal", names));
  if (has_dead_spectra(model))
    found.warnings.push_back(
        fmt::format("{} of the {} spectra of {} are 0 throughout, and count as measured, also in "
                    "the means of --regions; if they are dead, leave them out with --keep",
                    model.blank_spectra, model.spectra, names));
}

}  // namespace entrospec::measure
