package password

import (
	"encoding/base64"
	"encoding/binary"
	"strings"
	"testing"
)

// Django 5.2 and ASP.NET Core 10 made these hashes, at a low cost.
const (
	theirPassword = "plum orbit ledger 47 kettle"
	djangoPBKDF2  = "pbkdf2_sha256$1000$7ayQjFwIQRuOCWAzbM369Q$OqX6ZR2HjezFdH6XwEGSI4c7NbAS5X4p3Fo1V5LdNbk="
	djangoArgon2  = "argon2$argon2id$v=19$m=256,t=2,p=8$dEVCQVZVcW0yUEFnM3p1Yk5GYlI0Qw$rHPytkMscCUJHK/fFA1gTG4uNx1eIe5guPYg0TEZbos"
	djangoBcrypt  = "bcrypt_sha256$$2b$04$8.dECPe7brYfRsN3Z94bzuLEdRMm89Jui2sWDwdeS5DT0rx79Yina"
	aspNET3       = "AQAAAAIAAAPoAAAAEBvOAQ21D99anhejUWjYHr5EH2aLNxWRCgbe9crz5fhuGXwUHa927JLA25h/zuONMQ=="
)

func TestOtherSystemsHashes(t *testing.T) {
	for hash, password := range map[string]string{
		djangoPBKDF2: theirPassword, djangoArgon2: theirPassword, djangoBcrypt: theirPassword, aspNET3: theirPassword,
		"pbkdf2_sha1$1000$crk0uHUiUYwJiupYmHlpIW$aT6K5A2LTnbo5Ig9pgjU4HH1W4o=":                   theirPassword,
		"bcrypt$$2b$04$UiQY2PEjisCSr/mch8x4wekRjpPoG6pALFGiCCeF/u5JloX95RaNS":                    theirPassword,
		"AE6N67dw973T7L9mt/9Cjh+4K/KkrvaNGrfQtDUZp7H0etmtPxT9JJ74FojR9v4K6A==":                   theirPassword,
		"pbkdf2_sha256$1000$WEH3R3sl6m38m6NL1yWirP$iDVSn1js941U33oCHZAShsYuFeksOKQQmDqCjHkwGFU=": "cafe\u0301 ½",
	} {
		if Verify(hash, password) != RightButOutdated || Verify(hash, password+"x") != Wrong || Verify(hash, "") != Wrong {
			t.Errorf("wrong verdicts for %s", hash)
		}
	}
}

func TestCostLimitsAndBrokenHashes(t *testing.T) {
	aspNETWith := func(offset int, value uint32) string {
		data, _ := base64.StdEncoding.DecodeString(aspNET3)
		binary.BigEndian.PutUint32(data[offset:], value)
		return base64.StdEncoding.EncodeToString(data)
	}
	phc := func(function, cost string, keyBytes int) string {
		return PHC(function, cost, make([]byte, 16), make([]byte, keyBytes))
	}
	for hash, accepted := range map[string]bool{
		strings.Replace(djangoPBKDF2, "1000", "6000000", 1): true,
		strings.Replace(djangoPBKDF2, "1000", "6000001", 1): false,
		strings.Replace(djangoPBKDF2, "1000", "0", 1):       false,
		djangoPBKDF2[:len(djangoPBKDF2)-9] + "=":            false,
		strings.Replace(djangoArgon2, "256", "131073", 1):   false,
		strings.Replace(djangoBcrypt, "$04$", "$16$", 1):    false,
		phc("pbkdf2-sha1", "i=1300000", 64):                 true,
		phc("pbkdf2-sha1", "i=1500001", 64):                 false,
		phc("pbkdf2-sha512", "i=2000001", 64):               false,
		aspNETWith(1, 3):                                    false,
		aspNETWith(5, 1<<31):                                false,
		aspNETWith(9, 47):                                   false, // leaves a key of one byte
		aspNETWith(9, 1<<32-1):                              false,
	} {
		if err := CheckHash(hash); (err == nil) != accepted {
			t.Errorf("%s: %v", hash, err)
		}
	}
}
