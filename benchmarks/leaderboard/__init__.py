"""The leaderboard, which two commands make.

`make leaderboard` runs it, and stores the results in `results/`. `make tables` writes them into the manual and the
README.

    sections   the `eh-gym` command that measures each section
    stored     the file in which a section's results are kept, with the commit that they came from
    run        running the sections that have no results for the present source
    tables     turning stored results into Markdown tables
    write      putting those tables into the pages
"""
