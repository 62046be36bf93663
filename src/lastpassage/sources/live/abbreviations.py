"""How the CDS market shortens common words and the names of US states."""

from collections.abc import Mapping

_WORDS = """
    adv:advanced amer:america amer:american amern:american assoc:associated assoc:associates atl:atlantic
    auto:automatic auto:automotive bk:bank brit:british cap:capital cdn:canadian cent:central chem:chemical
    cmnty:community coml:commercial comwlth:commonwealth consol:consolidated contl:continental cr:credit
    elec:electric engy:energy entpers:enterprise entpers:enterprises estn:eastern fed:federal fid:fidelity
    finl:financial gen:general gp:group grp:group gt:great hosp:hospitality indl:industrial ins:insurance
    intl:international invt:investment lab:laboratory mfrs:manufacturers mtg:mortgage mtn:mountain mut:mutual
    nat:natural natl:national nthn:northern pac:pacific pk:park pkg:packaging prin:principal pub:public
    reins:reinsurance rep:republic res:resource res:resources rlty:realty std:standard sthn:southern
    svc:service swstn:southwestern tel:telephone tr:trust un:union unvl:universal utd:united wstn:western
"""
_STATES = """
    al:alabama ak:alaska az:arizona ar:arkansas ca:california ct:connecticut de:delaware fl:florida ga:georgia
    hi:hawaii id:idaho il:illinois in:indiana ia:iowa ks:kansas ky:kentucky la:louisiana me:maine md:maryland
    ma:massachusetts mi:michigan mn:minnesota ms:mississippi mo:missouri mt:montana ne:nebraska nv:nevada
    oh:ohio ok:oklahoma or:oregon pa:pennsylvania tn:tennessee tx:texas ut:utah vt:vermont va:virginia
    wa:washington wi:wisconsin wy:wyoming
"""


def _table(text: str) -> Mapping[str, frozenset[str]]:
    pairs = [pair.split(":") for pair in text.split()]
    return {short: frozenset(word for each, word in pairs if each == short) for short, _ in pairs}


MEANINGS = _table(_WORDS + _STATES)
