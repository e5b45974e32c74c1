"""The stages of one link, from which every study is made.

    configuration → passes → state → decisions → engine → results

`simulation` takes one contact through the last four. `radio` and `error_model` are all that the
stages know of the kind of link, and `links` holds the kinds.
"""
