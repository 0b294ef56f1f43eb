# The manual. tools/build_site.py adds the pages and their order.
site_name: stillmesh
# For file://, links name files, and nothing is fetched. MkDocs' search would need a server.
use_directory_urls: false
plugins: []
theme:
  name: readthedocs
  highlightjs: false
extra_css: [docs/site/manual.css]
exclude_docs: "!.*"  # a page may link to a file such as .clang-format
markdown_extensions:
  - codehilite: { guess_lang: false, noclasses: true }
# tools/build_site.py checks the links of the finished pages, also those in HTML tags.
validation:
  nav: { omitted_files: ignore, not_found: ignore }
  links: { not_found: ignore, anchors: ignore, unrecognized_links: ignore, absolute_links: ignore }
