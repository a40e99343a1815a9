#include "io/output.hpp"

#include "io/flat_writer.hpp"
#include "io/image/image.hpp"
#include "io/region_values.hpp"
#include "io/text/csv_writer.hpp"
#include "io/text/text_formats.hpp"

namespace entrospec::io {

void write_regions(const Target& target, const std::vector<Region>& regions,
                   const Provenance& provenance, int threads) {
  std::vector<Region> parts = holds_one_region(target.format) ? regions : by_sites(regions);
  if (can_stack(parts)) parts = {stack(parts)};
  if (holds_one_region(target.format)) {
    const std::vector<Target> targets = targets_for(target, parts);
    for (std::size_t i = 0; i < parts.size(); ++i) {
      if (is_flat(target.format)) write_flat(targets[i], parts[i], provenance, threads);
      if (target.format == Format::tiff) write_tiff(targets[i], parts[i], provenance);
      if (target.format == Format::images) write_images(targets[i], parts[i], provenance);
    }
  } else if (target.is_standard_output()) {
    write_csv(parts, ',', File::standard_output());
  } else {
    StagedFile staged(target.path);
    write_csv(parts, extension_of(target.path) == ".csv" ? ',' : '\t', staged.file());
    commit_together(target, staged,
                    parts.size() == 1
                        ? with_description(provenance.record, parts.front(), staged.file())
                        : provenance.record);
  }
}

std::vector<std::string> losses_in(const Target& target, const std::vector<Region>& regions) {
  const auto is_uneven = [](const Region& region) {
    return region.axis.values.size() > 1 && !even_step(region.axis.values);
  };
  const auto is_turned = [](const Region& region) {
    return region.format == Format::tiff && !region.header.empty();
  };
  if (!info_of(target.format).is_image_stack && std::ranges::any_of(regions, is_turned))
    return {
        "the TIFF file's Orientation tag is only in the .json record beside the output, whose "
        "lines are in the stored order"};
  if (target.format != Format::ripple || std::ranges::none_of(regions, is_uneven)) return {};
  return {
      "Ripple cannot hold an uneven axis, so it is only in the .json record beside the output; "
      "ENVI (.hdr) keeps it"};
}

void write_in_own_layout(const Target& target, const Dataset& original,
                         const std::vector<Region>& regions, const std::vector<double>& fill,
                         const Provenance& provenance) {
  StagedFile staged(target.path);
  rewrite_text(original, regions, provenance.note, fill, staged.file());
  Json record = provenance.record;
  if (original.layout->states_errors) record["error_columns"] = "raw";
  commit_together(target, staged, record);
}

}  // namespace entrospec::io
