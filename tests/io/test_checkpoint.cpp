#include "scratch.hpp"
#include "testing.hpp"

TEST_CASE("a checkpoint keeps every bit, and notices any damage") {
  sm::Bdf history{2, sm::Point<2>{1, 2}};
  history.push({0.1, 0.1}, {1e-310, -1 / 3.0});
  sm::Archive archive;
  archive.put("history", history);
  archive.put("names", std::vector<std::string>{"a", "", "ü\n"});
  archive.put("count", 7);
  const Scratch file("");
  sm::write_checkpoint(file.path, archive);
  CHECK((sm::read_checkpoint(file.path) == archive));

  sm::Bdf restored{2, sm::Point<2>{}};
  sm::read_checkpoint(file.path).get("history", restored);
  CHECK(restored.extrapolate({0.3, 0.2}) == history.extrapolate({0.3, 0.2}));
  sm::Bdf other{3, sm::Point<2>{}};
  check_refused("the BDF order 2, and this run has 3", [&] { archive.get("history", other); });
  int count = 0;
  check_refused("\"missing\"", [&] { archive.get("missing", count); });

  const std::string bytes = sm::read_file(file.path);
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    std::string flipped = bytes;
    flipped[i] ^= 4;
    CHECK_THROWS_AS(sm::detail::decode_checkpoint(flipped, "file"), sm::FileError);
    CHECK_THROWS_AS(sm::detail::decode_checkpoint(bytes.substr(0, i), "file"), sm::FileError);
  }
  CHECK(sm::detail::checksum_of("123456789") == 0xCBF43926);  // the published check value of CRC-32
}
