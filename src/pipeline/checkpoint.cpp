#include "pipeline/checkpoint.hpp"

#include <fmt/core.h>

#include <fstream>

#include "pipeline/job.hpp"

namespace entrospec::pipeline {
namespace {

using namespace std::chrono_literals;

/// Writes that were not synced can be trusted only on the kernel that took them.
std::string boot_id() {
  std::string id;
  std::getline(std::ifstream("/proc/sys/kernel/random/boot_id"), id);
  return id;
}

}  // namespace

Checkpoint::Checkpoint(io::Path path, io::Json identity, std::vector<io::Path> files)
    : path_(std::move(path)), identity_(std::move(identity)), files_(std::move(files)) {
  for (const io::Path& file : files_)
    identity_["files"].push_back(Json::parse(io::json_text(file.filename().string())));
}

bool Checkpoint::load() {
  // After a power cut the file may be there but empty.
  if (!exists(path_) || is_empty(path_)) return false;
  const Json state = io::read_json(path_, "entrospec-checkpoint");
  if (const std::string change = difference(state.at("identity"), identity_); !change.empty()) {
    throw Error(fmt::format("cannot resume from {}: {}; run without --resume to start again",
                            path_.string(), change));
  }
  const auto is_there = [](const io::Path& file) { return exists(file) && !is_empty(file); };
  if (std::all_of(files_.begin(), files_.end(), is_there)) {
    synced_ = nlohmann::json(state.at("synced"));
    written_ = synced_;
    if (!boot_id().empty() && state.at("boot") == boot_id())
      written_ = nlohmann::json(state.at("written"));
    saved_ = written_.spectra;
  }
  return true;
}

void Checkpoint::advance(std::span<const Outcome> outcomes, const std::function<void()>& sync) {
  written_.add(outcomes);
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
  state["boot"] = boot_id();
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

std::string difference(const Json& earlier, const Json& now) {
  if (earlier == now) return {};
  if (earlier.at("input") != now.at("input")) return "the input is another file, or has changed";
  for (const auto& [key, value] : now.at("settings").items()) {
    const Json before = earlier.at("settings").value(key, value);
    if (before != value)
      return fmt::format("the settings differ: --{} was {}, and is now {}", key, before.dump(),
                         value.dump());
  }
  if (earlier.value("files", Json()) != now.value("files", Json()))
    return "the settings differ in --residual or --diagnostics";
  // A later release reads this one's shards and checkpoints, so the version alone is no difference.
  return {};
}

}  // namespace entrospec::pipeline
