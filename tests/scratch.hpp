#pragma once

#include <filesystem>
#include <random>
#include <string>

#include "stillmesh/io/file.hpp"

/// A file that lasts as long as the object.
struct Scratch {
  std::filesystem::path path = std::filesystem::temp_directory_path() /
                               ("stillmesh-" + std::to_string(std::random_device()()));

  explicit Scratch(const std::string& content) {
    stillmesh::detail::OutputFile(path).write(content);
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() { std::filesystem::remove(path); }
};
