# Build with `make book`, or with `jupyter-book build .` from jupyter-book 1. Either one executes the
# notebooks first, and renders a copy of the sources in which book/ is at the top level.
title: Capacity in loss systems
author: the lossnets contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", _build, _generated]

execute:
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

bibtex_bibfiles: [references.bib]

html:
  home_page_in_navbar: true

sphinx:
  local_extensions:
    load_book: book/_sphinx
  config:
    # In place of jupyter-book's list, whose sphinx_thebe puts a script error on every page.
    extensions:
      - load_book
      - jupyter_book
      - myst_nb
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx-mathjax-offline
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_external_toc
      - sphinx_togglebutton
      - sphinxcontrib.bibtex
    autodoc_typehints: none
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    # A copy button takes the lines that have a prompt, without it. A cell's output has no button.
    copybutton_prompt_is_regexp: true
    copybutton_prompt_text: '\$ |>>> |\.\.\.(?: |$)'
    copybutton_selector: "div:not(.output) > div.highlight > pre"
    html_context: {default_mode: auto}
    html_css_files: [book.css]
    html_domain_indices: false
    html_show_copyright: false
    html_static_path: [_static]
    html_theme_options:
      use_download_button: false
      use_fullscreen_button: false
      footer_content_items: []
      logo: {text: "lossnets: capacity in loss systems"}
    myst_heading_anchors: 3
    napoleon_attr_annotations: false
    napoleon_custom_sections: [[Attributes, params_style]]
    napoleon_use_param: false
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    nb_merge_streams: true
    nb_render_markdown_format: myst
