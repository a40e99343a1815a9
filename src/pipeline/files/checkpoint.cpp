#include "pipeline/files/checkpoint.hpp"

#include <fmt/format.h>

#include "os/process.hpp"
#include "pipeline/input/settings.hpp"

namespace entrospec::pipeline {

using namespace std::chrono_literals;

Checkpoint::Checkpoint(io::Path path, io::Json identity, std::vector<io::Path> files)
    : path_(std::move(path)), identity_(std::move(identity)), files_(std::move(files)) {
  for (const io::Path& file : files_)
    identity_["files"].push_back(Json::parse(io::json_text(file.filename().string())));
}

bool Checkpoint::load(bool force, std::vector<std::string>& notes) {
  if (!exists(path_)) return false;
  try {
    return io::reading(
        path_, [&] { return take_up(io::read_json(path_, "entrospec-checkpoint"), force, notes); });
  } catch (const io::DamagedFile&) {
    // As after a power cut. It vouches for nothing, and nothing is lost but time.
    written_ = synced_ = {};
    notes.push_back(path_.string() + " was damaged, so the run started again");
    return false;
  }
}

bool Checkpoint::take_up(const Json& state, bool force, std::vector<std::string>& notes) {
  const Json& earlier = state.at("identity");
  std::string change = difference(earlier, identity_);
  if (change.empty() && earlier.at("files") != identity_["files"])
    change = "the settings differ in the outputs that were asked for";
  if (!change.empty() && !force) {
    throw Error(fmt::format("cannot resume from {}: {}; run without --resume to start again",
                            path_.string(), change));
  }
  if (!change.empty()) return false;
  const auto is_there = [](const io::Path& file) { return exists(file) && !is_empty(file); };
  if (!same_revision(earlier, identity_)) {
    notes.emplace_back(revision_note);
  } else if (std::all_of(files_.begin(), files_.end(), is_there)) {
    synced_ = nlohmann::json(state.at("synced"));
    written_ = synced_;
    // Writes that were not synced can be trusted only on the kernel that took them.
    if (!os::boot_id().empty() && state.at("boot") == os::boot_id())
      written_ = nlohmann::json(state.at("written"));
    saved_ = written_.spectra;
  }
  return true;
}

void Checkpoint::advance(std::span<const Outcome> outcomes, std::size_t first,
                         const std::function<void()>& sync) {
  written_.add(outcomes, first);
  if (Clock::now() - last_save_ < 200ms) return;
  if (Clock::now() - last_sync_ > 30s) {
    sync();
    synced_ = written_;
    last_sync_ = Clock::now();
  }
  save();
}

void Checkpoint::save() {
  Json state = io::new_json("entrospec-checkpoint");
  state["identity"] = identity_;
  state["boot"] = os::boot_id();
  state["written"] = nlohmann::json(written_);
  state["synced"] = nlohmann::json(synced_);
  io::write_whole_file(path_, io::json_text(state), false);
  saved_ = written_.spectra;
  last_save_ = Clock::now();
}

void Checkpoint::remove() const {
  std::error_code ignored;
  std::filesystem::remove(path_, ignored);
}

}  // namespace entrospec::pipeline
