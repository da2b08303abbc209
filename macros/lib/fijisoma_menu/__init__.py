"""The code behind Plugins > FijiSoma. It is Jython 2.7, and calls the fijisoma command line.

These files stay ASCII, and format with %: in Jython, str() and str.format() fail on other letters.
"""
