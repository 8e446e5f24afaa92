# Read by `lossnets book`, which executes the notebooks first and stages book/ at the top level.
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
  config:
    # In place of jupyter-book's list, whose sphinx_thebe puts a script error on every page.
    extensions:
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
    html_context: {default_mode: auto}
    html_domain_indices: false
    html_show_copyright: false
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
