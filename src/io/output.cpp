#include "io/output.hpp"

#include "io/flat_writer.hpp"
#include "io/region_values.hpp"
#include "io/text/csv_writer.hpp"
#include "io/text/text_formats.hpp"

namespace entrospec::io {

void write_regions(const Target& target, const std::vector<Region>& regions,
                   const Provenance& provenance, int threads) {
  const std::vector<Region> parts = share_axis(regions) ? std::vector{stack(regions)} : regions;
  if (is_flat(target.format)) {
    const std::vector<Target> targets = targets_for(target, parts);
    for (std::size_t i = 0; i < parts.size(); ++i)
      write_flat(targets[i], parts[i], provenance, threads);
  } else if (target.is_standard_output()) {
    write_csv(parts, ',', File::standard_output());
  } else {
    StagedFile staged(target.path);
    write_csv(parts, extension_of(target.path) == ".csv" ? ',' : '\t', staged.file());
    commit_together(target, staged, provenance.record);
  }
}

void write_in_own_layout(const Target& target, const Dataset& original,
                         const std::vector<Region>& regions, const std::vector<double>& fill,
                         const Provenance& provenance) {
  StagedFile staged(target.path);
  rewrite_text(original, regions, provenance.note, fill, staged.file());
  commit_together(target, staged, provenance.record);
}

}  // namespace entrospec::io
