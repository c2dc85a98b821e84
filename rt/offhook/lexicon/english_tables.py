"""What English calls its letters, symbols and abbreviations. A bar separates alternatives."""

LETTER_NAMES = {
    "a": "EY", "b": "B IY", "c": "S IY", "d": "D IY", "e": "IY", "f": "EH F", "g": "JH IY",
    "h": "EY CH", "i": "AY", "j": "JH EY", "k": "K EY", "l": "EH L", "m": "EH M", "n": "EH N",
    "o": "OW", "p": "P IY", "q": "K Y UW", "r": "AA R", "s": "EH S", "t": "T IY", "u": "Y UW",
    "v": "V IY", "w": "D AH B AH L Y UW", "x": "EH K S", "y": "W AY", "z": "Z IY",
}  # fmt: skip

# Letters that Unicode does not decompose into a plain letter and an accent.
PLAIN_LETTERS = {
    "ß": "ss", "æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ð": "th", "þ": "th",
    "\u0131": "i", "ħ": "h",
}  # fmt: skip

# Inside a longer token. An empty alternative means that the symbol may go unsaid.
SYMBOLS = {
    "&": "and", "*": "star|asterisk", "#": "pound|hash|number|sharp", "+": "plus", "@": "at",
    "%": "percent", "=": "equals", "°": "degrees", "¢": "cents", "$": "dollar|dollars",
    "£": "pound|pounds", "€": "euro|euros", "§": "section", "/": "|slash", ".": "|dot",
    "|": "", "~": "", "®": "", "©": "",
}  # fmt: skip

# As a token of their own.
LONE_SYMBOLS = {
    "#": "pound|hash|number|pound sign", "-": "dash|hyphen|minus", ".": "dot|point|period",
    "/": "slash", ",": "comma", ":": "colon", ";": "semicolon", "?": "question mark",
    "!": "exclamation mark|exclamation point", "'": "apostrophe", "_": "underscore",
}  # fmt: skip

# An entry with a full stop needs it, being a word or a name without. One without takes either.
ABBREVIATIONS = {
    "mr": "mister", "mrs": "missus", "dr": "doctor|drive", "prof": "professor", "jr": "junior",
    "sr": "senior", "rev.": "reverend", "fr.": "father", "hon.": "honorable", "capt": "captain",
    "sgt": "sergeant", "lt": "lieutenant", "col.": "colonel", "gen.": "general",
    "gov.": "governor", "sen.": "senator", "esq": "esquire",
    "st": "street|saint", "ave": "avenue", "rd": "road", "blvd": "boulevard", "ln": "lane",
    "ct": "court", "pl": "place", "sq": "square", "hwy": "highway", "pkwy": "parkway",
    "rte": "route", "mt": "mount", "ft": "fort|feet", "apt.": "apartment", "ste": "suite",
    "bldg": "building", "rm": "room", "fl.": "floor", "ext": "extension",
    "n.": "north", "s.": "south", "e.": "east", "w.": "west",
    "dept": "department", "inc": "incorporated", "corp": "corporation", "co.": "company",
    "ltd": "limited", "bros": "brothers", "assn": "association", "univ": "university",
    "intl": "international", "natl": "national", "acct": "account", "appt": "appointment",
    "asst": "assistant", "mgr": "manager", "tel.": "telephone", "misc": "miscellaneous",
    "approx": "approximately", "vs": "versus", "vol.": "volume",
    "jan.": "january", "feb": "february", "mar.": "march", "apr": "april", "jun.": "june",
    "jul": "july", "aug": "august", "sep": "september", "sept": "september", "oct": "october",
    "nov": "november", "dec": "december",
    "mon.": "monday", "tue": "tuesday", "tues": "tuesday", "wed.": "wednesday",
    "thu.": "thursday", "thur": "thursday", "thurs": "thursday", "fri": "friday",
    "sat.": "saturday", "sun.": "sunday",
    "hr": "hour", "hrs": "hours", "min.": "minutes|minute", "oz": "ounces|ounce",
    "lb": "pounds|pound", "lbs": "pounds", "kg": "kilograms|kilogram", "km": "kilometers",
    "mg": "milligrams", "ml": "milliliters", "mph": "miles per hour",
    "1/2": "one half|a half|half", "1/3": "one third|a third", "2/3": "two thirds",
    "1/4": "one quarter|a quarter|one fourth", "3/4": "three quarters|three fourths",
}  # fmt: skip

ROMAN_NUMERALS = {
    "II": "two|the second", "III": "three|the third", "IV": "four|the fourth",
    "VI": "six|the sixth", "VII": "seven|the seventh", "VIII": "eight|the eighth",
    "IX": "nine|the ninth",
}  # fmt: skip
