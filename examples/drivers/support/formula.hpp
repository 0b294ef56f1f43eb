#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

namespace support {

/// A formula in some variables, or a plain number. Several threads may evaluate it at once.
class Formula {
 public:
  /// `place` starts its messages, as in "case.toml, line 3: --source". It throws `InputError` for a
  /// faulty text, and points to the fault.
  Formula(const std::string& text, std::vector<std::string> variables, std::string place);

  /// For a value of each variable. It throws `InputError` if the result is not finite.
  double operator()(std::span<const double> values) const;

  /// Whether it has none of the variables.
  [[nodiscard]] bool is_constant() const;
  [[nodiscard]] bool has(const std::string& variable) const;

 private:
  struct Data;
  std::shared_ptr<const Data> data_;
};

/// Whether a text is just a number, which then goes to `value`.
bool is_number(const std::string& text, double& value);

}  // namespace support
