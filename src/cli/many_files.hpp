// Runs a command on one input, or on many into a folder.
#pragma once

#include "cli/flags.hpp"

namespace entrospec::cli {

using Command = pipeline::Summary (*)(const pipeline::Request&);

struct FileArguments {
  Invocation invocation;
  std::vector<std::string> paths;
  /// Of the files in an output folder; empty keeps each input's.
  std::string extension;
};

void run_on_files(const FileArguments& arguments, std::string_view verb, Command command);

}  // namespace entrospec::cli
